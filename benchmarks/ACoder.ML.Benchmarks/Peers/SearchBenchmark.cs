namespace ACoder.ML.Benchmarks.Peers;

/// <summary>Five-fold searches, from the file in a new process: the ridge beside a default fit, and the lasso beside cv.glmnet.</summary>
internal static class SearchBenchmark
{
    // The grid runs from this many times the point within one standard error, to as far below the best, at a path's spacing.
    private const double GridMargin = 1.6;
    private const double GridSpacing = 1.1;

    private static readonly string[] RidgeSets = ["rt-polarity", "imdb", "banking77", "clinc150"];
    private static readonly string[] LassoSets = ["rt-polarity", "a9a", "amazon-access", "diamonds", "beMTPL97", "satimage", "banking77"];

    public static void Run(Arguments arguments)
    {
        string folder = arguments.DataFolder;
        Console.WriteLine($"{Measure.Machine}; seconds / peak MB.");
        WriteHeader("ridge search", "points", "default fit", "over its time", "over its memory", "grid");
        foreach (string set in RidgeSets.Where(set => arguments.Selects($"{set}/ridge")))
        {
            (ColdJob search, ColdJob one) = (ColdJob.Run(folder, set, "ridge-search"), ColdJob.Run(folder, set, "default"));
            Console.WriteLine(
                $"| {set} | {search} | {search.Points} | {one} | {search.Seconds / one.Seconds:0.0} | " +
                $"{search.PeakBytes / one.PeakBytes:0.0} | {BesideGrid(arguments, set, 0, search)} |");
        }

        WriteHeader("lasso search", "points", "cv.glmnet", "its search alone", "times as fast", "grid");
        foreach (string set in LassoSets.Where(set => arguments.Selects($"{set}/lasso")))
        {
            ColdJob search = ColdJob.Run(folder, set, "lasso-search");
            bool isBeyondGlmnet = ColdData.Sets[set] is { Family: "multinomial", IsTable: false };
            double[] glmnet = isBeyondGlmnet ? [double.NaN, double.NaN] : Glmnet(folder, set);
            Console.WriteLine(
                $"| {set} | {search} | {search.Points} | {glmnet[0]:0.0} | {glmnet[1]:0.0} | {glmnet[0] / search.Seconds:0.0} | " +
                $"{BesideGrid(arguments, set, 1, search)} |");
        }

        WriteHeader("lasso search", "with SelectFeaturesJointly");
        foreach (string set in LassoSets.Where(set => ColdData.Sets[set] is { Family: "multinomial", IsTable: true }))
        {
            if (arguments.Selects($"{set}/joint"))
                Console.WriteLine($"| {set} | {ColdJob.Run(folder, set, "lasso-search")} | {ColdJob.Run(folder, set, "joint-search")} |");
        }
    }

    private static void WriteHeader(params string[] names) =>
        Console.WriteLine($"\n| data | {string.Join(" | ", names)} |\n|---|{string.Concat(names.Select(_ => "--:|"))}");

    /// <summary>How far the two chosen points' held-out losses are above those of a fine grid on the same folds.</summary>
    private static string BesideGrid(Arguments arguments, string set, int l1Ratio, ColdJob search)
    {
        if (!arguments.Has("grid"))
            return "";
        List<double> strengths = [GridMargin * search.WithinOneError.Strength];
        while (strengths[^1] > search.Best.Strength / GridMargin)
            strengths.Add(strengths[^1] / GridSpacing);
        ColdJob grid = ColdJob.Run(arguments.DataFolder, set, $"{l1Ratio}:{string.Join(',', strengths)}", budget: double.Epsilon);
        // Adding zero takes the sign off a negative one, which would print with both.
        static string Excess(double ours, double grids) => $"{Math.Round(ours / grids - 1, 4) + 0.0:+0.00%;-0.00%}";
        return $"{Excess(search.Best.Mean, grid.Best.Mean)}, {Excess(search.WithinOneError.Mean, grid.WithinOneError.Mean)}";
    }

    /// <summary>R reads a table itself. It cannot run FeaturizeText or read LIBSVM files, so those it gets as a matrix, for free.</summary>
    private static double[] Glmnet(string folder, string name)
    {
        ColdData set = ColdData.Sets[name];
        string script = Path.Combine(AppContext.BaseDirectory, "Peers", "glmnet_search.R");
        double[] Ask(params object[] words) => [.. Measure.LastLine("Rscript", [script, set.Family, .. words]).Select(double.Parse)];
        static string Listed(int[]? places) => string.Join(',', places ?? []);
        if (set.IsTable)
            return Ask(set.PathIn(folder), set.Label, $"{set.Exposure}", Listed(set.Categories), Listed(set.Numbers));

        var ml = new MLContext(seed: 1);
        IDataView data = Pipelines.Apply(set.Transforms(ml), set.Load(ml, set.PathIn(folder)));
        string matrix = Path.GetTempFileName();
        try
        {
            FamilyData.Of(Kind.Binomial, data).Save(matrix);
            return Ask(matrix);
        }
        finally
        {
            File.Delete(matrix);
        }
    }
}
