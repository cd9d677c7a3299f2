"""The files of Stride, the Universities of Antwerp and Hasselt's epidemic simulator."""
