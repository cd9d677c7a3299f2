"""Working out what a table of people or events holds, however it is laid out.

    structure    each value with the labels of its row, column, section and sheet
    roles        which of those labels are years, sexes, ages and regions
    narrowing    what is chosen or added up, until one value is left for each cell
    reading      all of it in order, with `periods`, `ages`, `values` and `nesting`

Data folders and `populace import` share it. What a `Layout` states is never guessed.
"""
