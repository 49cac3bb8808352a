"""The search that `sensitivity` describes, run on simulated data with plain FFTs.

It shares no code with the package but the waveforms and the noise curves.
"""

import itertools

import numpy as np
from pycbc.detector import Detector
from scipy import fft, stats

from pycbc_phenomnonspin.model import get_family

GPS_TIME = 1126259462.0


class PlainSearch:
    def __init__(self, bank, curves, sample_rate, weights=None, snr_threshold=4.0):
        self.bank, self.curves, self.rate = bank, curves, sample_rate
        self.log_weights = np.zeros(len(bank)) if weights is None else np.log(weights)
        self.snr_threshold = snr_threshold
        self.detectors = [Detector(name) for name in curves]
        self.windows = {
            (m, n): one.light_travel_time_to_detector(other) + 0.002
            for (m, one), (n, other) in itertools.permutations(
                enumerate(self.detectors), 2
            )
        }

    def whitening(self, seconds, top=None):
        """Frequencies, and each detector's factor that gives noise a variance of 2."""
        frequencies = np.arange(int(seconds * (top or self.rate / 2))) / seconds
        factors = [
            np.sqrt(4 / seconds / c.psd(frequencies)) for c in self.curves.values()
        ]
        return frequencies, np.array(factors)

    def filters(self, seconds):
        """By detector, template and frequency."""
        frequencies, factors = self.whitening(seconds)
        bank = self.bank
        family = get_family(bank.approximant)
        plus, _ = family.polarizations(
            frequencies, bank.mass1, bank.mass2, **bank.parameters
        )
        plus *= frequencies >= bank.f_lower[:, None]
        white = factors[:, None] * plus
        white /= np.linalg.norm(white, axis=2, keepdims=True)
        return white.conj().astype(np.complex64)

    def triggers(self, filters, data):
        """The row of `data`, template, time and SNR^2 / 2 of each."""
        length = 2 * filters.shape[-1]
        snr = fft.ifft(data[:, None] * filters, length, norm="forward")
        power = snr.real**2 + snr.imag**2
        row, template, sample = np.nonzero(power > self.snr_threshold**2)
        height = power[row, template, sample]
        is_peak = height > power[row, template, sample - 1]
        is_peak &= height >= power[row, template, (sample + 1) % length]
        found = np.array([row, template, sample / self.rate, height / 2])
        return found[:, is_peak]

    def candidates(self, triggers):
        """Times and statistics, from each detector's templates, times and SNR^2 / 2."""
        count, found = len(triggers), []
        sizes = range(min(count, 2), count + 1)
        for members in itertools.chain(
            *(itertools.combinations(range(count), size) for size in sizes)
        ):
            template, time, statistic = triggers[members[0]]
            times = [time]
            for other in members[1:]:
                # Templates are put far apart in time, so that one search serves all.
                keys = triggers[other][0] * 1e7 + triggers[other][1]
                order, own = np.argsort(keys), template * 1e7 + times[0]
                window = self.windows[members[0], other]
                first, last = keys[order].searchsorted([own - window, own + window])
                left = np.repeat(np.arange(len(own)), last - first)
                within = np.arange(len(left)) - left.searchsorted(left)
                right = order[first[left] + within]
                template, times = template[left], [one[left] for one in times]
                times.append(triggers[other][1][right])
                statistic = statistic[left] + triggers[other][2][right]
            is_kept = np.ones(len(template), bool)
            for m, n in itertools.combinations(range(len(members)), 2):
                window = self.windows[members[m], members[n]]
                is_kept &= np.abs(times[m] - times[n]) <= window
            statistic = statistic + self.log_weights[template.astype(int)]
            found.append(np.array([times[0], statistic])[:, is_kept])
        return np.hstack(found)

    def threshold(self, seconds, slides, rate, seed=0):
        """The network SNR above which so many candidates a second are counted."""
        generator, segment = np.random.default_rng(seed), 64
        triggers = []
        for filters in self.filters(segment):
            parts = []
            for number in range(seconds // segment):
                _, template, time, height = self.triggers(
                    filters, _noise(generator, 1, filters.shape[-1])
                )
                parts.append([template, time + number * segment, height])
            triggers.append(np.hstack(parts))
        loudest = []
        for slide in range(slides):
            slid = [
                (template, (time + 3 * slide * number) % seconds, height)
                for number, (template, time, height) in enumerate(triggers)
            ]
            time, statistic = self.candidates(slid)
            loudest += _clustered(time, statistic)
        loudest = np.sort(loudest)[::-1]
        return np.sqrt(2 * loudest[round(rate * seconds * slides)])

    def volume(self, draw_masses, threshold, count, approximant, seconds=2, seed=0):
        """The volume in Mpc^3 in which injections into noise are found, and its error.

        To spend few on sources that are hardly seen, they are chosen from a pool by the
        cube of their SNR, and their optimal SNRs lie about the threshold.
        """
        generator, family = np.random.default_rng(seed), get_family(approximant)
        size = 12 * count
        mass1, mass2 = draw_masses(generator, size)
        inclination = np.arccos(generator.uniform(-1, 1, size))
        phase, polarization, ascension = generator.uniform(0, 2 * np.pi, (3, size))
        sky = ascension, np.arcsin(generator.uniform(-1, 1, size))
        patterns = np.array(
            [d.antenna_pattern(*sky, polarization, GPS_TIME) for d in self.detectors]
        )
        delays = np.array(
            [d.time_delay_from_earth_center(*sky, GPS_TIME) for d in self.detectors]
        )
        cosine = np.cos(inclination)
        seen = (patterns[:, 0] * (1 + cosine**2) / 2) ** 2 + (
            patterns[:, 1] * cosine
        ) ** 2
        chances = (seen.sum(axis=0) + 0.05) ** 1.5 * (mass1 * mass2)
        chances /= chances.sum()
        chosen = generator.choice(size, count, p=chances)
        logs = stats.logistic(np.log(1.1 * threshold), 0.22)
        snrs = np.exp(logs.ppf((np.arange(count) + 0.5) / count))

        filters, parts = self.filters(seconds), []
        frequencies, factors = self.whitening(seconds, top=512)
        for batch in np.array_split(np.arange(count), count // 250):
            rows = chosen[batch]
            plus, cross = family.polarizations(
                frequencies,
                mass1[rows],
                mass2[rows],
                inclination=inclination[rows],
                coa_phase=phase[rows],
            )
            antenna = patterns[:, :, rows, None]
            white = factors[:, None] * (antenna[:, 0] * plus + antenna[:, 1] * cross)
            sigma = np.linalg.norm(white, axis=(0, 2))
            arrival = generator.uniform(0.4, 0.6, len(rows)) + delays[:, rows]
            band = slice(filters.shape[-1])
            data = white[..., band] * (snrs[batch] / sigma)[:, None]
            data *= np.exp(-2j * np.pi * frequencies[band] * arrival[..., None])
            data = data.astype(np.complex64) + _noise(generator, *data.shape)
            triggers = []
            for own_filters, own_data in zip(filters, data, strict=True):
                row, template, time, height = self.triggers(own_filters, own_data)
                is_near = np.abs(time - arrival[0, row.astype(int)]) < 0.15
                triggers.append(
                    np.array([template, 10 * row + time, height])[:, is_near]
                )
            time, statistic = self.candidates(triggers)
            is_found = np.zeros(len(rows), bool)
            is_found[(time[statistic > threshold**2 / 2] // 10).astype(int)] = True
            shell = 3 * is_found / snrs[batch] ** 3 / logs.pdf(np.log(snrs[batch]))
            parts.append(4 * np.pi / 3 * sigma**3 * shell / (chances[rows] * size))
        volumes = np.concatenate(parts)
        return volumes.mean(), volumes.std() / np.sqrt(count)


def _noise(generator, *shape):
    return generator.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def _clustered(time, statistic):
    """The loudest of each run of candidates that are under a second apart."""
    if not len(time):
        return []
    order = np.argsort(time)
    starts = np.flatnonzero(np.diff(time[order], prepend=-np.inf) > 1)
    return np.maximum.reduceat(statistic[order], starts).tolist()
