namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Gives each peer the loosest tolerance that comes within 1e-6 of our certified objective on one problem.</summary>
internal sealed record FamilyRace(FamilyData Data, double L1, double L2, double Objective, double Cap)
{
    private const int TrialIterations = 3;

    // glum builds the whole Hessian.
    private const int WidestForGlum = 5000;

    /// <summary>Gradient tolerances are in the units of the label, and amounts are large.</summary>
    private int FirstExponent => Data.Kind == Kind.Tweedie ? 0 : 2;

    public static Result Fastest(IEnumerable<Result> results) =>
        results.MinBy(result => (result.Arrived ? 0 : result.Excess, result.Seconds))!;

    public Result? MLNet(FamilyFits fits)
    {
        if (fits.MLNet(L1, L2, 1e-12, TrialIterations) is not { } trial)
            return null;
        int iterations = (int)Math.Max(TrialIterations, TrialIterations * Cap / trial.Seconds);
        (int first, int last) = Data.Kind == Kind.Gaussian ? (2, 4) : (6, 10);
        return Run(tolerance => fits.MLNet(L1, L2, tolerance, iterations), first, last);
    }

    /// <summary>Its best solver for the case, on features of each of some NumPy types.</summary>
    public Result? ScikitLearn(ScriptHost? host, params string[] types)
    {
        string[] solvers = Data.Kind switch
        {
            Kind.Gaussian => [L1 == 0 ? "cholesky" : "cd"],
            Kind.Poisson or Kind.Tweedie => L1 == 0 ? ["newton-cholesky", "lbfgs"] : [],
            _ => L1 == 0 ? ["newton-cg", "lbfgs"] : ["saga"],
        };
        return host is null || solvers is [] ? null
            : Fastest(from solver in solvers from type in types.DefaultIfEmpty("float64") select InPython(host, solver, type));
    }

    public Result? Glum(ScriptHost? host) =>
        host is null || Data.Kind == Kind.Multinomial || Data.Width > WidestForGlum ? null : InPython(host, "glum", "float64");

    public Result? Glmnet(ScriptHost? host) =>
        host is null || Data.Kind == Kind.Tweedie ? null
        : Run(tolerance => host.Ask(Data, $"{Data.Kind} {L1} {L2} {tolerance}", Cap), 7, 16);

    public string Cell(Result? result) => result switch
    {
        null => "",
        { Arrived: true } => Measure.Milliseconds(result.Seconds),
        { Excess: < double.PositiveInfinity } => $"*{Measure.Milliseconds(result.Seconds)} (by {result.Excess:0e0})*",
        _ => $"*over {Measure.Milliseconds(Cap)}*",
    };

    private Result InPython(ScriptHost host, string solver, string type)
    {
        string problem = $"{Data.Kind} {solver} {type} {Data.Power} {L1} {L2}";
        int last = solver == "cholesky" ? FirstExponent : 10;
        Result result = Run(tolerance => host.Ask(Data, $"{problem} {tolerance}", Cap), FirstExponent, last);
        Console.Error.WriteLine($"{solver} on {type}: {Cell(result)}");
        return result;
    }

    private Result Run(Func<double, Fit?> run, int firstExponent, int lastExponent) =>
        Solver.Race(run, fit => Data.Objective(fit.Parameters, L1, L2) / Objective - 1, firstExponent, lastExponent, Cap);
}
