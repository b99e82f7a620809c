"""Networks as a GIS holds them. Only `datasets` may be imported at start-up: the rest needs heavy libraries.

    datasets, sandbox, child, geojson, layers    files to layers of cells and geometry
    roles, profile, guessing, features           layers to the fields of lines, devices, customers and so on
    coordinates, plane                           every geometry into one plane, in metres
    graph, lines, snapping, placing, connecting  features to nodes and edges
    building, branches, conductors, loads        the graph to elements, customers and assets

`reading` joins them.
"""
