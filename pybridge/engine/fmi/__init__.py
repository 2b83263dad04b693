"""One FMU: what it declares, how it is unpacked and loaded, and its instances under FMPy or PyFMI."""
