"""Many recordings into one folder of pictures, on this computer's cores or on a Dask cluster.

Workers make the files, and only their parent writes in the folder. With local workers the parent
loads neither NumPy nor numba, so that they start at once.
"""
