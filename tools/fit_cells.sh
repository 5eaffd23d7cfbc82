#!/usr/bin/env bash
# Makes the built-in cells, and the errors and plots of docs/cells.md.
# Usage: tools/fit_cells.sh DATA, with the measurements that the page credits.
set -euo pipefail
data=$(realpath "$1")
cd "$(dirname "$0")/.."
fit() { cargo run --quiet --release -- fit "$@"; }

logs=$data/lg_m50_nmc
fit "$logs"/char_{discharge,pulse}_*.csv "$logs"/val_cccv_{0p1c_45c,0p67c_45c,0p33c_0c}.csv \
    --name LG_M50 -o models/lg_m50.toml --plot target/lg_m50.svg --set c_rate_max=0.7 \
    --set t_charge_min=0 --set t_charge_max=45 --description "LG M50 21700 cell, NMC, 5 Ah, 4.2 V" \
    --source "Measurements by W. Dhammika Widanage (University of Warwick), Simscape-Battery-Library, MIT licence; see also Brosa Planella, Sheikh and Widanage, Electrochimica Acta 388 (2021) 138524."
fit --compare models/lg_m50.toml "$logs"/val_*.csv
fit --compare models/lg_m50.toml "$logs"/val_cccv_{0p33c_a_25c,0p33c_45c}.csv --plot docs/lg_m50.svg

logs=$data/a123_26650_lfp
fit "$logs"/char_*.csv "$logs"/val_cccv_{1c,4c}_25c.csv \
    --name A123_26650 -o models/a123_26650.toml --plot target/a123_26650.svg --set c_rate_max=4 \
    --set t_charge_min=0 --set t_charge_max=55 --description "A123 26650 m1b cell, LiFePO4, 2.5 Ah, 3.6 V" \
    --source "Measurements by Aloisio Kawakita de Souza (University of Colorado Colorado Springs, 2021), Mendeley Data, doi:10.17632/p8kf893yv3.1, CC BY 4.0."
fit --compare models/a123_26650.toml "$logs"/val_*.csv
fit --compare models/a123_26650.toml "$logs"/val_cccv_3c_25c.csv --plot docs/a123_26650.svg

logs=$data/melasta_lipo_hv
fit "$logs"/char_*.csv --name MELASTA_HV -o target/melasta_discharges.toml
fit --compare target/melasta_discharges.toml "$logs"/val_*.csv
fit "$logs"/*.csv --name MELASTA_HV -o models/melasta_hv.toml --plot target/melasta_hv.svg \
    --description "Melasta SLPBA842124HV pouch cell, high-voltage LiPo, 7.3 Ah, 4.35 V" \
    --source "Measurements by SINTEF, from the Battery Data Alliance's battery-data-format, Apache-2.0 licence."
fit --compare models/melasta_hv.toml "$logs"/val_*.csv
