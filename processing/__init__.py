"""Private: the detection core. numpy and scipy only; no Qt, no h5py, no files."""
