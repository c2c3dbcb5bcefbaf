"""The publications that the methods come from."""

AALEN_1978 = (
    "Aalen OO (1978). Nonparametric inference for a family of counting processes. Annals of Statistics 6:701-726."
)
AALEN_JOHANSEN_1978 = (
    "Aalen OO, Johansen S (1978). An empirical transition matrix for non-homogeneous Markov chains based on censored "
    "observations. Scandinavian Journal of Statistics 5:141-150."
)
ACOSTA_IRIZARRY_2022 = (
    "Acosta RJ, Irizarry RA (2022). A flexible statistical framework for estimating excess mortality. Epidemiology "
    "33:346-353."
)
ANDERSEN_2017 = (
    "Andersen PK (2017). Life years lost among patients with a given disease. Statistics in Medicine 36:3573-3582."
)
ARMITAGE_1955 = "Armitage P (1955). Tests for linear trends in proportions and frequencies. Biometrics 11:375-386."
BRESLOW_DAY_1980 = "Breslow NE, Day NE (1980). Statistical Methods in Cancer Research, volume I. IARC."
BRESLOW_DAY_1987 = "Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, volume II. IARC."
CARSTENSEN_2007 = (
    "Carstensen B (2007). Age-period-cohort models for the Lexis diagram. Statistics in Medicine 26:3018-3045."
)
CHIANG_1984 = "Chiang CL (1984). The Life Table and Its Applications. Krieger."
CLEGG_2009 = (
    "Clegg LX, Hankey BF, Tiwari R, Feuer EJ, Edwards BK (2009). Estimating average annual per cent change in trend "
    "analysis. Statistics in Medicine 28:3670-3682."
)
CLOPPER_PEARSON_1934 = (
    "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the case of the binomial. "
    "Biometrika 26:404-413."
)
CORAZZIARI_2004 = (
    "Corazziari I, Quinn M, Capocaccia R (2004). Standard cancer patient population for age standardising survival "
    "ratios. European Journal of Cancer 40:2307-2316."
)
COX_1972 = "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34:187-220."
CRONIN_FEUER_2000 = (
    "Cronin KA, Feuer EJ (2000). Cumulative cause-specific mortality for cancer patients in the presence of other "
    "causes: a crude analogue of relative survival. Statistics in Medicine 19:1729-1740."
)
CUTLER_EDERER_1958 = (
    "Cutler SJ, Ederer F (1958). Maximum utilization of the life table method in analyzing survival. Journal of "
    "Chronic Diseases 8:699-712."
)
DICKMAN_2004 = (
    "Dickman PW, Sloggett A, Hills M, Hakulinen T (2004). Regression models for relative survival. Statistics in "
    "Medicine 23:51-64."
)
DOBSON_1991 = (
    "Dobson AJ, Kuulasmaa K, Eberle E, Scherer J (1991). Confidence intervals for weighted sums of Poisson parameters. "
    "Statistics in Medicine 10:457-462."
)
EFRON_1977 = (
    "Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of the American "
    "Statistical Association 72:557-565."
)
FARRINGTON_1995 = (
    "Farrington CP (1995). Relative incidence estimation from case series for vaccine safety evaluation. Biometrics "
    "51:228-235."
)
FAY_FEUER_1997 = (
    "Fay MP, Feuer EJ (1997). Confidence intervals for directly standardized rates: a method based on the gamma "
    "distribution. Statistics in Medicine 16:791-801."
)
FINE_GRAY_1999 = (
    "Fine JP, Gray RJ (1999). A proportional hazards model for the subdistribution of a competing risk. Journal of the "
    "American Statistical Association 94:496-509."
)
GARWOOD_1936 = "Garwood F (1936). Fiducial limits for the Poisson distribution. Biometrika 28:437-442."
GRAMBSCH_THERNEAU_1994 = (
    "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on weighted residuals. "
    "Biometrika 81:515-526."
)
GREENLAND_ROBINS_1985 = (
    "Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up data. Biometrics "
    "41:55-68."
)
KAPLAN_MEIER_1958 = (
    "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of the American "
    "Statistical Association 53:457-481."
)
KIM_2000 = (
    "Kim HJ, Fay MP, Feuer EJ, Midthune DN (2000). Permutation tests for joinpoint regression with applications to "
    "cancer rates. Statistics in Medicine 19:335-351."
)
MANTEL_1963 = (
    "Mantel N (1963). Chi-square tests with one degree of freedom: extensions of the Mantel-Haenszel procedure. "
    "Journal of the American Statistical Association 58:690-700."
)
MANTEL_1966 = (
    "Mantel N (1966). Evaluation of survival data and two new rank order statistics arising in its consideration. "
    "Cancer Chemotherapy Reports 50:163-170."
)
MANTEL_HAENSZEL_1959 = (
    "Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective studies of disease. "
    "Journal of the National Cancer Institute 22:719-748."
)
MCCULLAGH_NELDER_1989 = "McCullagh P, Nelder JA (1989). Generalized Linear Models, 2nd edition. Chapman and Hall."
MCNEMAR_1947 = (
    "McNemar Q (1947). Note on the sampling error of the difference between correlated proportions or percentages. "
    "Psychometrika 12:153-157."
)
POHAR_PERME_2012 = "Pohar Perme M, Stare J, Esteve J (2012). On estimation in relative survival. Biometrics 68:113-120."
ROBINS_1986 = (
    "Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel-Haenszel variance consistent in both sparse "
    "data and large-strata limiting models. Biometrics 42:311-323."
)
ROTHMAN_2002 = "Rothman KJ (2002). Epidemiology: An Introduction. Oxford University Press."
ROYSTON_PARMAR_2013 = (
    "Royston P, Parmar MKB (2013). Restricted mean survival time: an alternative to the hazard ratio for the design "
    "and analysis of randomized trials with a time-to-event outcome. BMC Medical Research Methodology 13:152."
)
SASIENI_2011 = (
    "Sasieni PD, Shelton J, Ormiston-Smith N, and others (2011). What is the lifetime risk of developing cancer? The "
    "effect of adjusting for multiple primaries. British Journal of Cancer 105:460-465."
)
SATO_1989 = "Sato T (1989). On the variance estimator for the Mantel-Haenszel risk difference. Biometrics 45:1323-1324."
TARONE_1985 = "Tarone RE (1985). On heterogeneity tests based on efficient scores. Biometrika 72:91-95."
TIWARI_2006 = (
    "Tiwari RC, Clegg LX, Zou Z (2006). Efficient interval estimation for age-adjusted cancer rates. Statistical "
    "Methods in Medical Research 15:547-569."
)
WILSON_1927 = (
    "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. Journal of the American "
    "Statistical Association 22:209-212."
)
WOOD_2011 = (
    "Wood SN (2011). Fast stable restricted maximum likelihood and marginal likelihood estimation of semiparametric "
    "generalized linear models. Journal of the Royal Statistical Society B 73:3-36."
)
