"""How trains follow each other on shared track: who hindered whom, headways and turns."""
