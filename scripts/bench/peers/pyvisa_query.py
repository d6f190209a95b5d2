"""What `benchwire query RESOURCE TEXT` does, as a PyVISA script."""

import sys

import pyvisa

resource, text = sys.argv[1:]
with pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n", write_termination="\n") as session:
    print(session.query(text))
