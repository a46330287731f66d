"""The parts that all tabs are built from: charts, widgets, pieces of HTML, and JavaScript.

A component has JavaScript of its own only where Panel's or Bokeh's will not do:

- `Player`, `StagePlayer` and `Caption` play frames in the browser. Panel's player asks the server
  for each frame.
- `Chart` has its title and legend in HTML, since Bokeh's own would slow each step down. It
  adds buttons to enlarge and to save, keys, and a zoom that is kept from step to step.
- `Help`: Panel's tooltips cannot be reached by keyboard, its sliders have no name, and its buttons
  lose the focus when they change.
- `Connection`: Panel notices neither a server that hangs nor a notebook with no kernel, and cannot
  rejoin a restarted server.
- `Address`: Panel's `Location` adds an entry to the browser's history for every change.
- `Upload`: `FileInput` sends a file of any size, and a message over 20 MB drops the connection.
- `Snippet`: Panel has no clipboard, and its `Modal` needs an extension that a notebook must load
  beforehand.
"""
