"""All that needs numba. It uses the internals, hence the pinned version. A warm start imports none of it."""
