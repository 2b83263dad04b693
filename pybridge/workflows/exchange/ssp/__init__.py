"""System Structure and Parameterization, version 1.0.

Out: `structure` turns a wired system into FMUs and one-to-one connections, and `document` writes those as XML.
In: `package` guards the files, `network` flattens the systems, `bindings` reads values, and `plants` joins them.
"""
