"""Images that hold surface reflectance already: their scaling and their cloud masks."""
