"""The deferred frame with real shaders: ``python -m rendergraph.demo -o demo.png``."""
