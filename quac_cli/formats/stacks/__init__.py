"""Images that the user or a catalogue has put together from several files."""
