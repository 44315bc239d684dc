from callcross._arrays import Records
from callcross.kernels._audit import Audit

def fair(audit: Audit) -> Records: ...
