"""What the words of an unknown title say about its column.

A profile lists whole titles. These patterns are for the titles that none lists, and are tried on
`titles.subject`.
"""

import re
from functools import lru_cache

from qcd.readers.titles import is_content_unit, split_unit, subject, words


def _any_word(alternatives: str) -> re.Pattern[str]:
    """A pattern that finds one of these as a whole word. `_` stands for a space."""
    return re.compile(rf"(?<!\S)(?:{'|'.join(alternatives.split()).replace('_', ' ')})(?!\S)")


_HOW = (
    r"(?:calc|calculated|calcd|final|corr|corrected|adjusted|adj|meas|measured|reported|determined|observed"
    r"|obs|found|mean|average|avg|raw|net|peak|total|test|analyte|analysis|sample|soln|solution|original"
    r"|diluted|undiluted|uncorrected|predicted|numeric|instrument|in|of|%)"
)
_CONTENT = r"(?:conc|concn|concentration|amt|amount|results?|value|content|quantity|quantification|reading)"
CONTENT = re.compile(
    rf"(?!sample (?:amt|amount|quantity))(?:{_HOW} )*{_CONTENT}(?: {_HOW})*"
    r"|calc|calculated|final|corrected|reported|mean|average|avg|mittelwert"
)
"""A result that does not say of what."""
RESPONSE = re.compile(
    rf"(?:{_HOW} )*(?:area|height|response|resp|signal|abs|absorbance|intensity|int|od|counts|cps)(?: {_HOW})*"
)
LAST_WORD = _any_word("final reported corr corrected adjusted")
"""Of several results, the one that the instrument stands by."""
NOMINAL = re.compile(r"(?:actual|theoretical|specified|target|known|true) (?:conc|concentration|amt|amount)")
DILUTION = re.compile(r"(?:(?:manual|man|total|sample) )?(?:dil|diln|dilution)(?: (?:factor|fact|fac|f|x))?")
ANY_DILUTION = _any_word(r"dil diln \w*dilution verdunnung\w*")
UNIT = _any_word("units? uom einheit unite unidad")

SAMPLE = re.compile(
    r"(?:\w+ )?(?:sample|samp|smp|smpl|specimen|proben?) (?:\w+ )?(?:id|name|ident|identifier|identity|label)"
    r"|ident|specimen"
)
VAGUE_SAMPLE = re.compile(r"name|id|label")
"""Titles that the names of anything may have."""
FILE_NAME = re.compile(r"(?:(?:data|raw) )?file ?name|(?:data|raw) file")

ANALYTE = re.compile(
    r"(?:test|analyte|parameter|param|compound|cmpd|component|element|determinand|substance|constituent"
    r"|chemical|peak|assay)(?: short| long)? (?:name|label|symbol|code|description)"
    r"|analytes|parameters|param|elem|substance|constituent|molecule|metabolite|analyt name"
)
MAYBE_ANALYTE = re.compile(
    r"(?:(?:test|analysis) )?(?:test|analyte|parameter|compound|component|element|assay|analysis|method|methode"
    r"|chemistry|program|programme|application|variable|determination|measurand|property|characteristic|gas|ion"
    r"|isotope|target|gene|formula|cas)(?: (?:name|id|no|number|\d+))?|(?:analyte|test|element|compound)\d+"
)
SIGNAL = re.compile(
    r"wave ?length|wave ?number|nm|fraction|(?:tune|cell|gas) (?:mode|step)|view"
    r"|wl|lambda|wellenlange|channel(?: name| no| number)?|detector|m z|mz|transition|isotope|mass"
    r"|(?:precursor|product|fragment)(?: ion| mz| m z)"
)
"""What tells one signal of an instrument from another."""
RETENTION = re.compile(
    r"(?:peak )?(?:rt|r t|r time|tr|ret(?:ention)? ?time|retention|retentionszeit)(?: min)?"
)

TIME = _any_word(r"\w*date \w*time timestamp datum \w*zeit heure fecha hora")
MEASURED_AT = _any_word(r"analy\w+ meas\w* result acq\w* inj\w* run test\w* read\w* determination mess\w+")
OTHER_OCCASION = _any_word(
    r"""exp expir\w+ due valid\w* sampl(?:ed|ing) sample_(?:date|time) collect\w+ receiv\w+ receipt prep\w*
    extract\w+ digest\w+ cal calib\w* kalib\w+ print\w* export\w* report\w* modif\w+ creat\w+ approv\w+ review\w*
    birth dob manufact\w+ production lot order\w* re_?analy\w+ \w*process\w+ probenahme\w* eingang\w*
    duration elapsed (?:live|real|dead|count|counting|flow|integration|dwell)_time ret retention rt last next best_before"""
)
"""The date of something other than the measurement."""

REMARK = _any_word(
    r"""comments? notes? remarks? flags? status errors? warnings? messages? info operator user analyst file
    filename path pos position vial cup well rack tray location rep reps replicate repeat inj injection run
    batch id no type qualifier description pass"""
)

TECHNICAL = _any_word(
    r"""rt ret retention m_z mz width fwhm asymmetry tailing plates resolution s_n snr noise score slope
    intercept offset r2 rsq coeff?(?:icient)? constant 1st 2nd 3rd start end baseline threshold gain voltage
    wavelength wl cycles? scans? charge ce cpd precursor transition rank pixels? steps?"""
)
"""Of peaks, fits and detectors. A table of little else is no table of results."""
_ASIDE = _any_word(
    r"""weight wt wgt einwaage gewicht poids peso volumen? vol aliquot \w*faktor factor multiplier divisor
    dil diln \w*dilution blank blk spike spiked istd is_(?:area|conc|amount|response) internal
    r?sd stdev stddev std_dev deviation dev cv variance sem uncertainty error err diff difference delta bias
    rpd recovery rec accuracy residual lod loq mdl rl dl limits? lcl ucl tolerance min max minimum maximum
    reps? rep\d+ replicates? repeat injection inj position pos vial cup rack tray well row column col
    date time timestamp year month day hour duration elapsed latitude longitude lat lon
    standard std nominal expected theoretical target true certified
    (?:ion|area|response|height|peak)_ratio q_value sample_(?:amount|amt|size|mass) #"""
)
_ASIDE_ALONE = re.compile(r"mass|masse|size|range|low|high|lower|upper|ratio|order|count|plate|channel|is")
_SPREAD_IN_BRACKETS = re.compile(r"[\[(]%? ?(?:r?sd|cv|std\.? ?dev\.?)(?: ?%)?[\])]", re.IGNORECASE)
CIRCUMSTANCE = re.compile(
    r".*\b(?:temp|temperature?|pressure|humidity|depth|flow)\b.*|(?:a|od|abs) ?\d{3}.*|[\d ]+"
)
"""A result in its own right in some laboratories, and only a note beside the result in others."""

_ELEMENTS = (
    "Li Be Na Mg Al Si Cl Ca Sc Ti Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Rb Sr Zr Nb Mo Ru Rh Pd Ag Cd In Sn Sb Te "
    "Cs Ba La Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta Re Os Ir Pt Au Hg Tl Pb Bi Th"
)
_ELEMENT = re.compile(
    rf"(?:\d{{1,3}} ?)?(?:{_ELEMENTS.replace(' ', '|')})(?:[ _-]?\d[\d.]*)?\+*(?: ?[\[(].*)?"
)
_ELEMENT_LETTER = re.compile(r"(?:\d{1,3} ?)?[HBCNOFPSKVYIWU](?: ?\d[\d.]+)?\+?")
_SUBSTANCE = _any_word(
    r"""fat fett proteins? eiweiss casein lactose laktose snf solids moisture ash fib(?:re|er) starch sugars? oil
    urea harnstoff scc cells ffa fpd freezing_point dry_matter brix alcohol acids? acidity alkalinity hardness
    ph conductivity turbidity salinity colou?r density chlorophyll ammoni(?:a|um) silica phenols? caffeine
    toc doc npoc tic dic tn tdn tkn tp tss tds cod bod5? csb no[23x]n? nh[34]n? [op]?po4p? so[24] sio2 co2 ch4 n2o
    nitrogen phosphorus carbon oxygen sulfur sulphur chlorine sodium potassium calcium magnesium iron copper
    zinc lead cadmium nickel chromium manganese mercury arsenic alumini?um boron cobalt selenium lithium
    \w*(?:nitr|sulf|sulph|phosph|chlor|fluor|brom|iod|cyan|silic|carbon|acet|lact)(?:ate?|ite?|ide?)
    (?:gluc|fruct|sucr|malt|galact)ose \w*(?:ethanol|benzene|toluene|xylene|ethane) glycerol cholesterol
    creatinine albumin (?:prothrombin|thrombin|clotting)_time"""
)


@lru_cache(maxsize=8192)
def names_substance(text: str) -> bool:
    """Whether this is, or holds, the name of something that laboratories commonly determine."""
    name = split_unit(text)[0]
    return bool(_ELEMENT.fullmatch(name) or _SUBSTANCE.search(words(name)) or name == "pH")


def is_substance(text: str) -> bool:
    """Whether this is such a name and nothing more."""
    return bool(_ELEMENT.fullmatch(text) or _SUBSTANCE.fullmatch(words(text)))


def is_analyte(title: str) -> bool:
    """Whether a title shows, by its name or unit, that its column holds an analyte's results."""
    name, unit = split_unit(title)
    return names_substance(title) or is_content_unit(unit) or bool(unit and _ELEMENT_LETTER.fullmatch(name))


def may_be_analyte(title: str) -> bool:
    """As `is_analyte`, but any unit will do, and so will `N` or `K` without one."""
    return is_analyte(title) or bool(split_unit(title)[1] or _ELEMENT_LETTER.fullmatch(title))


@lru_cache(maxsize=8192)
def is_aside(title: str) -> bool:
    """Whether a column of numbers holds no result, but a weight, factor, statistic, limit or position."""
    name, unit = split_unit(title)
    if _SPREAD_IN_BRACKETS.search(title):
        return True
    if is_substance(name) or _ELEMENT_LETTER.fullmatch(name):
        return False
    text = re.sub(
        r"\b(?:blank|dilution) corrected\b|\b(?:wt|vol|weight) %|% (?:wt|vol)\b", "", subject(title)
    )
    if _ASIDE.search(text) or _ASIDE_ALONE.fullmatch(text):
        return True
    return (
        bool(TECHNICAL.search(text)) and not is_content_unit(unit) and not names_substance(name.split()[-1])
    )


def is_surely_content(title: str) -> bool:
    """Whether a title is that of a sample's content, and can hardly be anything else."""
    text = subject(title.partition(" | ")[0])
    named = re.search(r"conc|amt|amount|quantification", text)
    return bool(named and CONTENT.fullmatch(text)) and not re.search(r"ISTD|\bIS\b|Method", title)


SETTING = re.compile(
    r"(?:.* )?(?:number|volume|factor|name|date|time|type|method|id|mode|version|weight|position|rate|units?"
    r"|operator|user|instrument|wavelength|temperature|comments?)"
)
"""The left side of a list of settings."""
MEAN = re.compile(r"mean|average|avg|ave|mittelwert|mw|moyenne|promedio")
SPREAD = re.compile(
    r"(?:% )?(?:r?sd|s d|cv|vk|(?:rel |relative )?(?:st|std|standard) ?dev(?:iation)?|stabw|ecart type)(?: %)?"
)
OTHER_STATISTIC = re.compile(
    r"min|max|minimum|maximum|median|range|sum|total|count|n|variance|diff|difference"
)
EVALUATION = re.compile(
    r"slope|intercept|r2|r squared|correlation(?: coefficient)?|lod|detection limit"
    r"|(?:% )?(?:recovery|rpd)(?: %)?|(?:certified|expected|true)(?: value)?"
)
"""The labels of rows that somebody has added below the results."""
