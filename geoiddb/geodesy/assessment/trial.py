"""Every benchmark's error as predicted from the trusted ones, and the sigma that these call for."""

from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.assessment.tails import Law, law_of
from geoiddb.geodesy.surfaces.kriging.ensemble import student_widening
from geoiddb.geodesy.surfaces.kriging.error_model import Calibration, ErrorModel
from geoiddb.geodesy.surfaces.kriging.local_scale import LocalScale
from geoiddb.geodesy.surfaces.misfits import Misfits

#: 1.96 sigma is to hold the first share of all the marks, but no more than the second of the sound.
SHARE_OF_ALL, MOST_SHARE = 0.955, 0.97
#: And this much more under a local scale, which blurs the edge of rough ground.
FOR_BLUR = 0.01
#: From this many errors on, their own quantile counts beside that of their law.
POINTS_FOR_A_QUANTILE = 50
#: Real sets surprise more often than the law allows, so its doubt of a blunder is taken this many
#: times. A rejected error counts as at most this many sigmas.
DOUBT, MOST_DOUBTED = 2.0, 10.0
#: What a local scale must add to the log-likelihood of the errors to excuse a large one, and to
#: shape sigma. Blunders that happen to stand together add a few.
GAIN_TO_EXCUSE, GAIN_FOR_SIGMA = 5.0, 1.5


class Trial:
    """No point is among those that predict it. The trusted may have `weights` under 1."""

    def __init__(self, misfits: Misfits, suspect: Booleans, weights: Floats | None = None) -> None:
        self.suspect = suspect
        self.trusted = (misfits if weights is None else misfits.weighted(weights))[~suspect]
        self.model = model = ErrorModel(self.trusted)
        self.freedom, others = len(self.trusted) - len(model.trend.terms), misfits[suspect]
        #: With the variances of the two parts of each.
        self.errors, self.signal, self.noise = np.empty((3, len(misfits)))
        self.errors[~suspect] = model.solution.left_out().errors
        self.signal[~suspect], self.noise[~suspect] = model.left_out_parts
        truth = model.solution.estimate(others.lon, others.lat)
        self.errors[suspect] = others.value - truth.value
        self.signal[suspect], self.noise[suspect] = truth.variance, truth.noise * others.usual_noise
        sigmas = np.sqrt(self.signal + self.noise)
        self.local = LocalScale.chosen(misfits.xyz, self.errors / sigmas, GAIN_TO_EXCUSE)
        self.sigmas = sigmas * self.local.left_out
        self.size = np.abs(self.errors) / self.sigmas
        #: The size without the widening that the sigmas have: Student's t, for a sound point.
        self.student = self.size * student_widening(self.freedom) ** 0.5

    @cached_property
    def law(self) -> Law:
        """Of all the errors, those of the suspects too."""
        return law_of(self.student, self.freedom)

    def calibration(self) -> Calibration:
        """With the suspects rejected. Sigma is never narrowed as a whole.

        It is widened until 1.96 sigma holds its share of the errors, and for the chance that a
        rejected point was sound, which in a small set leaves a surface that looks too smooth.
        """
        local = LocalScale.chosen(self.trusted.xyz, self.model.standardised, GAIN_FOR_SIGMA)
        student = self.student * self.local.left_out
        student[~self.suspect] /= local.left_out
        student[self.suspect] /= local.at(self.local.xyz[self.suspect])
        law, sound = law_of(student, self.freedom), student[~self.suspect]
        share = SHARE_OF_ALL + FOR_BLUR * bool(local.neighbours)
        share = min(share * len(student) / len(sound), MOST_SHARE)
        limit = law.limit(share)
        if len(sound) >= POINTS_FOR_A_QUANTILE:
            limit = max(limit, float(np.quantile(sound, share)))
        doubts = np.minimum(DOUBT * (1 - law.chances), 1) * self.suspect
        doubted = np.mean(doubts * np.minimum(student, MOST_DOUBTED) ** 2)
        widening = max(limit / stdtrit(max(self.freedom, 1), 0.975), (1 + doubted) ** 0.5)
        return Calibration(round(float(widening), 3), local.neighbours)
