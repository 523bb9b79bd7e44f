"""One module a vendor. Each defines VENDOR, and is found without being listed anywhere."""
