"""Process tomography: the channel that turns known inputs into measured outputs.

| Module | Job |
|---|---|
| `inputs` | the known states, and the levels that they probe |
| `outputs` | the data of each output, as cells with their noise and one shared calibration |
| `fitting` | the certified Choi matrix, and its checks |
| `figures` | fidelities, leakage and transitions, as operators on the Choi matrix |
| `intervals` | their estimates, by the bounds of `fockfit.uncertainty` |
| `process` | `Process` and `reconstruct_process`: what users hold |
| `storing`, `page` | its file, and its figure |
"""
