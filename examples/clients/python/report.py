"""Reads the products of heat.py: python3 report.py boxcar-out"""

import sys

import boxcar

run = boxcar.open(sys.argv[1])
for step, products in run["warm"].items():
    variance = run["moments"][step].table["central"][1]
    volume = products.table["volume"][0]
    print(f"step {step}: the variance is {variance:.6f}, and the warm volume {volume}")
