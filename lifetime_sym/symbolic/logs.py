"""Rewriting a formula so that its logarithm neither underflows nor cancels."""

from functools import reduce

import sympy as sp

from . import special
from .unevaluated import LogNamed, Shortcut

_NONNEGATIVE = (sp.exp, sp.erfc, sp.uppergamma, sp.lowergamma, sp.betainc_regularized)


def _normal_point(expr: sp.Expr) -> sp.Expr | None:
    """The z for which a sum is a multiple of Phi(z). SymPy turns erfc(-x) into 2 - erfc(x), which cancels."""
    constant, rest = expr.as_coeff_Add()
    if not constant > 0:
        return None
    found = [f for f, kind in ((-2 * rest / constant, sp.erfc), (rest / constant, sp.erf)) if isinstance(f, kind)]
    return sp.sqrt(2) * found[0].args[0] if found else None


def _positive(expr: sp.Expr) -> bool:
    if isinstance(expr, (*_NONNEGATIVE, Shortcut)) or (expr.is_Add and _normal_point(expr) is not None):
        return True
    if isinstance(expr, sp.Mul | sp.Add) and all(map(_positive, expr.args)):
        return True
    if isinstance(expr, sp.Pow) and (_positive(expr.base) or not expr.exp.is_integer):
        return True
    if isinstance(expr, sp.gamma):
        return not expr.is_number or bool(expr.args[0].is_positive)
    return bool(expr.is_positive)


def stable(expr: sp.Expr) -> sp.Expr:
    """The same function, with log(1 + x), exp(x) - 1 and their like in forms that keep their digits."""
    if isinstance(expr, sp.log):
        return log_of(expr.args[0])
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((stable(value), condition) for value, condition in expr.args))
    if isinstance(expr, sp.Add) and len(expr.args) == 2:
        constant, term = expr.as_coeff_Add()
        if constant and isinstance(term / -constant, sp.exp):
            return -constant * special.Expm1(stable((term / -constant).args[0]))
    if isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp) and expr.free_symbols:
        args = tuple(map(stable, expr.args))
        return expr if args == expr.args else expr.func(*args)
    return expr


def log_of(expr: sp.Expr) -> sp.Expr:
    """The logarithm of a non-negative formula, taken factor by factor."""
    if expr == 0:
        return -sp.oo
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((log_of(value), condition) for value, condition in expr.args))
    if isinstance(expr, sp.exp):
        return stable(expr.args[0])
    if isinstance(expr, sp.Pow) and _positive(expr):
        return stable(expr.exp) * log_of(expr.base)
    if isinstance(expr, sp.Mul):
        return _log_product(expr)
    if isinstance(expr, sp.Add):
        return _log_sum(expr)
    return _log_function(expr)


def widened(logs: sp.Expr) -> sp.Expr:
    """A result of ``log_of`` with its sums of powers taken in logs too. That is slower, but cannot overflow."""

    def in_logs(node: sp.Expr) -> sp.Expr:
        total = node.args[0] + int(isinstance(node, special.Log1p))
        has_powers = total.is_Add and any(power.free_symbols for power in total.atoms(sp.Pow))
        return _log_term_by_term(total) if has_powers else node

    return logs.xreplace({node: in_logs(node) for node in logs.atoms(sp.log, special.Log1p)})


def _log_product(expr: sp.Mul) -> sp.Expr:
    # A plain ratio such as t / scale stays whole: its log is then exact to one rounding in any unit of time.
    if all(f.is_Rational or (f.as_base_exp()[0].is_Symbol and abs(f.as_base_exp()[1]) == 1) for f in expr.args):
        return sp.log(expr)
    unsigned = [factor for factor in expr.args if not _positive(factor)]
    total = sp.Add(*(log_of(factor) for factor in expr.args if _positive(factor)))
    rest = sp.Mul(*unsigned)
    return total + (sp.log(stable(rest)) if isinstance(rest, sp.Mul) else log_of(rest))


def _log_sum(expr: sp.Add) -> sp.Expr:
    constant, rest = expr.as_coeff_Add()
    if (z := _normal_point(expr)) is not None:
        return special.LogNormalCdf(stable(z)) + sp.log(constant if rest.could_extract_minus_sign() else 2 * constant)
    if constant == 1 and isinstance(-rest, sp.exp):
        return special.LogGumbel(log_of(-(-rest).args[0]))
    if constant == 1 and (-rest).is_Pow and (-rest).base.is_Add and (-rest).exp.is_positive and _positive(-rest):
        return special.LogGumbel(sp.log(-log_of(-rest)))
    if constant > 0 and isinstance(-rest / constant, sp.erf):
        return log_of(constant * sp.erfc((-rest / constant).args[0], evaluate=False))
    can_overflow = expr.has(*_NONNEGATIVE) or any(not p.exp.is_Rational for p in expr.atoms(sp.Pow))
    if constant == 1:
        return special.Softplus(log_of(rest)) if can_overflow and _positive(rest) else special.Log1p(stable(rest))
    return _log_term_by_term(expr) if can_overflow else sp.log(stable(expr))


def _log_term_by_term(expr: sp.Add) -> sp.Expr:
    """The log of a sum from the logs of its terms, if the sign of each is known."""
    plus = [log_of(term) for term in expr.args if _positive(term)]
    minus = [log_of(-term) for term in expr.args if _positive(-term)]
    if not plus or len(plus) + len(minus) != len(expr.args):
        return sp.log(stable(expr))
    gain = reduce(special.LogAddExp, plus)
    return gain + sp.log(-special.Expm1(reduce(special.LogAddExp, minus) - gain)) if minus else gain


def _log_function(expr: sp.Expr) -> sp.Expr:
    if isinstance(expr, Shortcut):
        return LogNamed(*expr.args[1].args)
    if isinstance(expr, sp.gamma) and _positive(expr):
        return sp.loggamma(expr.args[0])
    if isinstance(expr, sp.erfc):
        return special.LogNormalCdf(-sp.sqrt(2) * stable(expr.args[0])) + sp.log(2)
    if isinstance(expr, sp.uppergamma | sp.lowergamma):
        shape, x = expr.args
        upper = isinstance(expr, sp.uppergamma)
        if upper and not shape.is_positive:
            return special.LogUpperGamma(shape, log_of(x))
        return special.LogGammaTail(shape, log_of(x), 1 if upper else -1, 0) + sp.loggamma(shape)
    if isinstance(expr, sp.betainc_regularized) and expr.args[2] == 0:
        a, b, _, x = expr.args
        return special.LogBetaTail(a, b, -log_of(1 / x - 1))
    return sp.log(stable(expr))
