"""Reading and writing files. Every input is read as a `Cube`; `registry` lists the formats."""
