"""A disk that is full or failing, which must never stop alerts from being passed on."""

import errno

DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)


def is_disk_fault(error: BaseException) -> bool:
    """Tell whether an error came of the disk's state, and not of a wrong path."""
    return isinstance(error.__cause__, OSError) and error.__cause__.errno in DISK_FAULTS
