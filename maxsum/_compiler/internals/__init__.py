"""All that we use of numba beyond its public interface."""
