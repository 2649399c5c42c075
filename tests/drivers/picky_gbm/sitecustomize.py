"""On PYTHONPATH, makes GBM refuse any allocation that has all the flags in GBM_REFUSES."""

import os

from compositor.drm import device

_real = device.gbm


class _Picky:
    def __getattr__(self, name):
        return getattr(_real(), name)

    def gbm_bo_create(self, *arguments):
        refused = int(os.environ["GBM_REFUSES"])
        return 0 if arguments[-1] & refused == refused else _real().gbm_bo_create(*arguments)


device.gbm = _Picky
