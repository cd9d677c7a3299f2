"""A small country whose rates are known, for the concepts that all capabilities share."""

import populace

REGIONS = "region,name,parent\nn,North,\ns,South,\nn1,Hill,n\nn2,Dale,n\ns1,Coast,s\n"


def country(folder, *, each=100, deaths=0.0, births=0.0, immigrants=0, moves=0.0):
    """So many of each region, sex and age from 0 to 79 in 2020, under constant rates."""
    folder.mkdir(exist_ok=True)
    cells = [(r, s, a) for r in ("n1", "n2", "s1") for s in ("male", "female") for a in range(80)]
    rows = "".join(f"2020,{r},{s},{a},{each}\n" for r, s, a in cells)
    (folder / "regions.csv").write_text(REGIONS)
    (folder / "population.csv").write_text(f"year,region,sex,age,count\n{rows}")
    changes = [
        {"event": "death", "rate": deaths},
        {"event": "birth", "rate": births, "ages": "20-39"},
        {"event": "immigration", "count": immigrants},
    ]
    changes += [{"event": "move_out", "rate": moves, "regions": ["n1", "n2", "s1"]}] * bool(moves)
    return {"start": 2020, "end": 2030, "demography": {"data": str(folder), "changes": changes}}


def run(keys, changes=None, **options):
    return populace.run(populace.Scenario.from_keys(keys, changes), threads=1, **options)


class Declaring(populace.Module):
    independent = True

    def __init__(self, declare):
        self._declare = declare

    def setup(self, model):
        self._declare(model)
