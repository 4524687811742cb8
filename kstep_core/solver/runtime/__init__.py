"""Where kernels run: the compiler and its cache, threads, memory and Dask."""
