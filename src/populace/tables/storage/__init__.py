"""How cells are stored in a file: code pages, delimited text, workbooks and Parquet."""
