"""Files that hold named arrays: HDF5, NetCDF and MATLAB."""
