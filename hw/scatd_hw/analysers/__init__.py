"""Network analysers as a radar's back end. `models` lists them, and `acquirer` keeps one going."""
