"""The named families. A new one needs its own file and one line here."""

from exactquant.sources.families.arcsine import Arcsine as Arcsine
from exactquant.sources.families.beta import Beta as Beta
from exactquant.sources.families.chi2 import Chi2 as Chi2
from exactquant.sources.families.exponential import Exponential as Exponential
from exactquant.sources.families.family import Family
from exactquant.sources.families.gamma import Gamma as Gamma
from exactquant.sources.families.gennormal import GenNormal as GenNormal
from exactquant.sources.families.gumbel import Gumbel as Gumbel
from exactquant.sources.families.halfnormal import HalfNormal as HalfNormal
from exactquant.sources.families.kumaraswamy import Kumaraswamy as Kumaraswamy
from exactquant.sources.families.laplace import Laplace as Laplace
from exactquant.sources.families.logistic import Logistic as Logistic
from exactquant.sources.families.lognormal import LogNormal as LogNormal
from exactquant.sources.families.normal import Normal as Normal
from exactquant.sources.families.pareto import Pareto as Pareto
from exactquant.sources.families.rayleigh import Rayleigh as Rayleigh
from exactquant.sources.families.sphere import Sphere as Sphere
from exactquant.sources.families.student_t import StudentT as StudentT
from exactquant.sources.families.triangular import Triangular as Triangular
from exactquant.sources.families.uniform import Uniform as Uniform
from exactquant.sources.families.weibull import Weibull as Weibull

#: Every family imported above, by its name in source text.
FAMILIES: dict[str, type[Family]] = {family.name: family for family in Family.__subclasses__()}
