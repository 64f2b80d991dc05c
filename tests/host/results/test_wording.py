from ctsat.host.results.wording import milliseconds


def test_a_span_of_samples_prints_alike_wherever_it_lies_in_the_record():
    for samples in range(1, 200):
        assert len({milliseconds((first + samples) / 4000 - first / 4000) for first in range(300)}) == 1
