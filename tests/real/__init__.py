"""Published data, cut to the columns that the tests use. Reference values beside the tests come from R 4.2.

aml      weeks in remission from leukaemia, with and without maintenance (Embury et al. 1977), via R's survival
bcdeter  months to breast retraction after two treatments (Finkelstein and Wolfe 1985), via KMsurv
bmt      days free of disease after a bone marrow transplant (Copelan et al. 1991), via KMsurv
cav      grades of vasculopathy at visits after a heart transplant; 4 is death (Sharples et al. 2003), via msm
pbc      days to transplant (1) or death (2) in biliary cirrhosis (Dickson et al. 1989), via survival
psor     stages of joint damage at visits in psoriatic arthritis (Gladman and Farewell 1999), via msm
veteran  days survived in a lung cancer trial (Kalbfleisch and Prentice 1980), via survival
"""

from pathlib import Path

import pandas as pd


def table(name):
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))
