namespace ACoder.ML.Benchmarks.Peers;

/// <summary>One of scikit-learn's solvers, or glum.</summary>
internal sealed class PythonSolver(ScriptHost host, string name) : Solver(name)
{
    private const int WidestHessian = 5000;

    // LIBLINEAR penalises the bias. A large constant feature makes that negligible, and costs its primal solvers little.
    private const int InterceptScaling = 100;

    public override bool Supports(Case problem) => problem.L1 == 0 || Name == "glum" || Name == "liblinear" && problem.L2 == 0;

    public override Fit? Run(Dataset data, Case problem, double tolerance, double cap) =>
        Name is "newton-cholesky" or "glum" && data.Width > WidestHessian
            ? null
            : host.Ask(data, $"{Name} {problem.L1} {problem.L2} {tolerance} {InterceptScaling}", cap);
}

/// <summary>
/// LIBLINEAR's own build of its dual or its Newton solver. A large constant feature slows them down, so they get the smallest one
/// that arrives.
/// </summary>
internal sealed class LiblinearSolver(ScriptHost host, bool isDual) : Solver(isDual ? "LIBLINEAR dual" : "LIBLINEAR Newton")
{
    private int _interceptScaling;

    protected override int FirstExponent => isDual ? 0 : 2;

    protected override int LastExponent => isDual ? 4 : 7;

    public override bool Supports(Case problem) => problem.L1 == 0;

    public override Result Race(Dataset data, Case problem, double cap)
    {
        List<Result> results = [];
        foreach (int scaling in new[] { 3, 10, 30 })
        {
            _interceptScaling = scaling;
            results.Add(base.Race(data, problem, cap));
            if (results[^1].Arrived || !double.IsFinite(results[^1].Excess))
                break;
        }

        return results.MinBy(result => result.Excess)!;
    }

    public override Fit? Run(Dataset data, Case problem, double tolerance, double cap) =>
        host.Ask(data, $"{(isDual ? 7 : 0)} {problem.L2} {tolerance} {_interceptScaling}", cap);
}

/// <summary>glmnet can diverge from a cold start, so it also runs down a short path to the penalty.</summary>
internal sealed class GlmnetSolver(ScriptHost host, int pathLength) : Solver(pathLength == 1 ? "glmnet" : "glmnet path")
{
    protected override int FirstExponent => 6;

    protected override int LastExponent => 16;

    public override Fit? Run(Dataset data, Case problem, double tolerance, double cap)
    {
        double lambda = problem.L1 + problem.L2;
        IEnumerable<double> lambdas = Enumerable.Range(0, pathLength).Select(i => lambda * Math.Pow(2, pathLength - 1 - i));
        Fit? fit = host.Ask(data, $"{problem.L1 / lambda} {tolerance} {string.Join(' ', lambdas)}", cap);
        return fit is null ? null : fit with { Parameters = fit.Parameters[^(data.Width + 1)..] };
    }
}
