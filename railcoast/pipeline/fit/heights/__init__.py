"""One height for each piece of track, from the coasting runs, track files, terrain and GPS altitude."""
