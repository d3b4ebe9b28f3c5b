"""in_python.py MODEL VIDEO RUNS MICROSECONDS_IN_C"""
import sys
import time
import timeit

import numpy as np

import gepd

model, video = gepd.Model.load(sys.argv[1]), np.load(sys.argv[2])
runs, in_c = int(sys.argv[3]), float(sys.argv[4])
rows = list(video)
pushes = np.zeros((runs, len(rows)))
parse = float("inf")
for run in pushes:
    parse = min(parse, timeit.timeit(lambda: model.parse(video), number=1) * 1e6 / len(video))
    stream = model.stream()
    for frame, row in enumerate(rows):
        began = time.perf_counter()
        stream.push(row)
        run[frame] = (time.perf_counter() - began) * 1e6
push = pushes.mean(axis=1).min()
print("| µs a frame | C | `model.parse` | `stream.push` | push ÷ parse | push's median | "
      "its 99th percentile |")
print("|---|---|---|---|---|---|---|")
print(f"| 50 Salads, learned | {in_c:.1f} | {parse:.1f} | {push:.1f} | {push / parse:.2f} | "
      f"{np.median(pushes):.0f} | {np.percentile(pushes, 99):.0f} |")
