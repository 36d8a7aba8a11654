using System.ComponentModel;
using System.Diagnostics;
using System.Reflection;
using System.Runtime.Loader;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Times several builds of ACoder.ML.dll in turn in one process, so that the machine's noise falls on all alike.</summary>
internal static class BuildsBenchmark
{
    // A fit this slow is timed once. The others are repeated, at least this often.
    private const double LongSeconds = 4;
    private const int FewestTurns = 3;

    // One outer step more or less can decide a case, so its neighbours, with penalties this much apart, can be timed too.
    private const double NeighbourFactor = 1.1;

    public static void Run(Arguments arguments)
    {
        Build[] builds = [.. arguments.Values("with").Select(path => new Build(path, arguments.Values("set")))];
        if (builds.Length < 2)
            throw new ArgumentException("Give two or more builds, as --with old/ACoder.ML.dll,new/ACoder.ML.dll.");
        Console.WriteLine($"{Measure.Machine}; the first build's ms, the others' times over it, and (passes, inner iterations).\n");
        Console.WriteLine($"| case | {string.Join(" | ", builds.Select(build => build.Name))} |");
        Console.WriteLine($"|---|{string.Concat(builds.Select(_ => "--:|"))}");
        List<(string Group, double[] Ratios)> results = [];
        foreach (Job job in BinaryJobs(arguments).Concat(FamilyJobs(arguments)))
        {
            Cost[][] near = [.. Enumerable.Range(0, (int)arguments.Number("near", 1))
                .Select(n => InTurn(builds, job.Scaled(Math.Pow(NeighbourFactor, n)), arguments.Number("budget", 2)))];
            Cost[] costs = [.. builds.Select((_, b) => Cost.Mean([.. near.Select(each => each[b])]))];
            double[] ratios = [.. costs.Select(cost => cost.Seconds / costs[0].Seconds)];
            IEnumerable<string> cells = costs.Select((cost, b) =>
                $"{(b == 0 ? Measure.Milliseconds(cost.Seconds) : $"{ratios[b]:0.00}")} ({cost.Passes:0}, {cost.Iterations:0})");
            Console.WriteLine($"| {job.Name} | {string.Join(" | ", cells)} |");
            results.Add((job.Group, ratios));
        }

        foreach (var group in results.GroupBy(result => result.Group, result => result.Ratios))
        {
            IEnumerable<string> cells = builds.Select((_, b) =>
                $"{Measure.GeometricMean(group.Select(ratios => ratios[b])):0.000}, at most {group.Max(ratios => ratios[b]):0.00}");
            Console.WriteLine($"| all {group.Key} | | {string.Join(" | ", cells.Skip(1))} |");
        }
    }

    private static Cost[] InTurn(Build[] builds, Job job, double budget)
    {
        Func<Cost>[] fits = [.. builds.Select(build => build.Prepare(job))];
        Cost[] best = [.. fits.Select(fit => fit())];
        bool isLong = best.All(cost => cost.Seconds > LongSeconds);
        var clock = Stopwatch.StartNew();
        for (int turn = 1; !isLong && (turn < FewestTurns || clock.Elapsed.TotalSeconds < budget); turn++)
        {
            for (int place = 0; place < builds.Length; place++)
            {
                int b = (place + turn) % builds.Length;
                best[b] = best[b] with { Seconds = Math.Min(best[b].Seconds, fits[b]().Seconds) };
            }
        }

        return best;
    }

    private static IEnumerable<Job> BinaryJobs(Arguments arguments) =>
        from table in new[] { (Name: "tall", File: Case.Tall), (Name: "wide", File: Case.Wide) }
        from problem in Case.Read(arguments.DataFolder, table.File)
        where problem.Intercept && arguments.Selects($"{table.Name}/{problem.Name}") && Dataset.Exists(arguments.DataFolder, problem.Data)
        group (table.Name, problem) by problem.Data into cases
        let data = Dataset.Load(arguments.DataFolder, cases.Key)
        from each in cases
        select new Job(each.Name, each.problem.Name, "ACoderTrainer", data.View, each.problem.L1, each.problem.L2);

    /// <summary>Tweedie is left out, since no earlier release has it.</summary>
    private static IEnumerable<Job> FamilyJobs(Arguments arguments) =>
        from name in FamilyData.Names
        let penalties = FamilyBenchmark.Penalties.Where(penalty => arguments.Selects($"families/{name}/{penalty}"))
        where penalties.Any()
        let data = FamilyData.Load(arguments.DataFolder, name)
        where data.Kind != Kind.Tweedie
        let l1 = FamilyBenchmark.L1For(data)
        from penalty in penalties
        let strengths = FamilyBenchmark.Strengths(penalty, l1, data)
        select new Job("families", $"{name}/{penalty}", TrainerFor(data.Kind), data.View, strengths.L1, strengths.L2);

    private static string TrainerFor(Kind kind) => kind switch
    {
        Kind.Multinomial => "ACoderMulticlassTrainer",
        Kind.Gaussian => "ACoderRegressionTrainer",
        _ => "ACoderPoissonTrainer",
    };

    private sealed record Job(string Group, string Name, string Trainer, Func<MLContext, IDataView> View, double L1, double L2)
    {
        public Job Scaled(double factor) => this with { L1 = factor * L1, L2 = factor * L2 };
    }

    private sealed record Cost(double Seconds, double Passes, double Iterations)
    {
        public static Cost Mean(Cost[] costs) => new(Measure.GeometricMean(costs.Select(cost => cost.Seconds)),
            costs.Average(cost => cost.Passes), costs.Average(cost => cost.Iterations));
    }

    /// <summary>Each build has types of its own, so all are reached by name.</summary>
    private sealed class Build(string path, string[] settings)
    {
        private readonly Assembly _assembly = new AssemblyLoadContext(path).LoadFromAssemblyPath(Path.GetFullPath(path));
        private readonly MLContext _ml = new(seed: 1);

        public string Name => new FileInfo(path).Directory!.Name;

        public Func<Cost> Prepare(Job job)
        {
            IEstimator<ITransformer> trainer = Trainer(job);
            IDataView view = job.View(_ml);
            return () => Fit(trainer, view);
        }

        /// <summary>A fit that does not converge takes for ever.</summary>
        private static Cost Fit(IEstimator<ITransformer> trainer, IDataView view)
        {
            ITransformer? model = null;
            double seconds = Measure.Seconds(() => model = trainer.Fit(view));
            dynamic report = ((dynamic)model!).Report;
            return new Cost(report.Converged ? seconds : double.PositiveInfinity, report.DataPasses, report.InnerIterations);
        }

        private IEstimator<ITransformer> Trainer(Job job)
        {
            Type type = _assembly.GetExportedTypes().Single(each => each.Name == job.Trainer).GetNestedType("Options")!;
            dynamic options = Activator.CreateInstance(type)!;
            options.L1Regularization = job.L1;
            options.L2Regularization = job.L2;
            options.LabelColumnName = job.Trainer == TrainerFor(Kind.Multinomial) ? "Key" : "Label";
            options.ExampleWeightColumnName = job.Trainer == TrainerFor(Kind.Poisson) ? "Weight" : null;
            foreach (string[] parts in settings.Select(setting => setting.Split('=')))
            {
                PropertyInfo option = type.GetProperty(parts[0]) ?? throw new ArgumentException($"{Name} has no option {parts[0]}.");
                option.SetValue((object)options, TypeDescriptor.GetConverter(option.PropertyType).ConvertFromInvariantString(parts[1]));
            }

            MethodInfo create = _assembly.GetExportedTypes().SelectMany(each => each.GetMethods())
                .Where(method => method.Name.StartsWith("ACoder", StringComparison.Ordinal))
                .Single(method => method.GetParameters().LastOrDefault()?.ParameterType == type);
            object[] catalogs = [_ml.BinaryClassification.Trainers, _ml.MulticlassClassification.Trainers, _ml.Regression.Trainers];
            object catalog = catalogs.Single(create.GetParameters()[0].ParameterType.IsInstanceOfType);
            return (IEstimator<ITransformer>)create.Invoke(null, [catalog, options])!;
        }
    }
}
