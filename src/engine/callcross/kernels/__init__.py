"""The compiled kernels. Private: use the names in `callcross`."""
