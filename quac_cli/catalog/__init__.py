"""What is known of sensors: their profiles, and how a file's bands are matched to one."""
