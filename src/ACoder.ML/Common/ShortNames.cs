namespace ACoder.ML.Common;

/// <summary>Makes names fit to show in a table or a picture, and keeps those that differ apart.</summary>
internal static class ShortNames
{
    private const char Cut = '…';

    /// <summary>A long name loses its middle. Where two would then be the same, each keeps the part where they first differ.</summary>
    public static string[] Of(IEnumerable<string> names, int longest)
    {
        string[] plain = [.. names.Select(Readable)];
        int head = longest / 4;
        string From(string name, int start)
        {
            int end = Math.Min(start + longest - head, name.Length);
            return name.Length <= longest ? name : $"{Part(name, 0, head)}{Cut}{Part(name, start, end)}{(end < name.Length ? Cut : "")}";
        }

        Dictionary<string, string> shown = [];
        foreach (IGrouping<string, string> alike in plain.Distinct().GroupBy(name => From(name, name.Length - longest + head)))
        {
            int shared = alike.Min(name => name.AsSpan().CommonPrefixLength(alike.First()));
            string Apart(string name) => From(name, Math.Max(head, Math.Min(shared - head, name.Length - longest + head)));
            foreach (IGrouping<string, string> still in alike.GroupBy(Apart))
            {
                foreach (string name in still)
                    shown[name] = still.Count() > 1 ? name : still.Key;
            }
        }

        return Array.ConvertAll(plain, name => shown[name]);
    }

    /// <summary>FeaturizeText's marks for a space and for a text's two ends are in few fonts.</summary>
    private static string Readable(string name) =>
        PlainText.Of(name.Replace("<␠>", "␣").Replace("<␂>", "<start>").Replace("<␃>", "<end>"));

    /// <summary>Never half of a surrogate pair.</summary>
    private static string Part(string name, int start, int end) =>
        name[(char.IsLowSurrogate(name[start]) ? start + 1 : start)..(char.IsHighSurrogate(name[end - 1]) ? end - 1 : end)];
}
