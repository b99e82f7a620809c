"""Networks as a GIS holds them. Only `datasets` may be imported at start-up: the rest needs heavy libraries.

    datasets, sandbox, child, geojson, layers    files to layers of cells and geometry
    roles, profile, guessing, features           layers to the fields of lines, devices, customers and so on
    coordinates, plane                           every geometry into one plane, in metres
    graph, lines, sources, snapping, placing     features to nodes and edges, as `connecting` directs
    feeder_heads, branches, conductors, loads    the graph to elements and customers, as `building` directs

`reading` joins them, `report` gathers what is amiss, and `preview` serves the import page.
"""
