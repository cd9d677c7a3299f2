import os

from populace.errors import InputError
from populace.tables.damage import refused_as


def test_what_others_write_to_standard_error_during_a_reading_arrives(capfd):
    with refused_as(InputError("damaged")):
        os.write(2, b"from another thread\n")
    assert capfd.readouterr().err == "from another thread\n"
