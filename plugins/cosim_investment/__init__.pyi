from .appraisal import Appraisal as Appraisal
from .appraisal import Sizing as Sizing
from .appraising import appraise as appraise
from .appraising import size as size
