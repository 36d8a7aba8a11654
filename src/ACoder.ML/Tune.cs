namespace ACoder.ML;
internal static class Tune
{
    public static double Get(string n, double d) => Environment.GetEnvironmentVariable("T_" + n) is { } s ? double.Parse(s, System.Globalization.CultureInfo.InvariantCulture) : d;
    public static readonly bool Trace = Get("trace", 0) > 0;
    public static readonly double Shrink = Get("shrink", 0.95), Restart = Get("restart", 0.15), Blocks = Get("blocks", 4), Eta = Get("eta", 0.1), EtaMin = Get("etamin", 0.01), Gamma = Get("gamma", 1), Drift = Get("drift", 0.2), Sample = Get("sample", 4), VrL = Get("vrl", 0.25), VrK = Get("vrk", 0.5), VrB = Get("vrb", 1), Uphill = Get("uphill", 1), Ws = Get("ws", 128), A = Get("a", 0), B = Get("b", 0), C = Get("c", 0);
}
