"""How far a result can be trusted: the parts of its error bound, and its verdict."""
