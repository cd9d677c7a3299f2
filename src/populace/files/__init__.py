"""The one way in which Populace writes and replaces its output.

Output appears whole or not at all. Even `overwrite` never replaces one of the command's `inputs`
or anything write-protected, and in a folder it replaces only what Populace wrote there.
"""

from populace.files.drafts import check_destination, checksum, whole_file
from populace.files.folders import check_folder_destination, whole_folder
from populace.files.ownership import LIST, FolderKind, add_to_list, contents, header_of, is_older

__all__ = [
    "LIST",
    "FolderKind",
    "add_to_list",
    "check_destination",
    "check_folder_destination",
    "checksum",
    "contents",
    "header_of",
    "is_older",
    "whole_file",
    "whole_folder",
]
