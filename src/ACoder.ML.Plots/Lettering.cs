using ScottPlot;
using SkiaSharp;

namespace ACoder.ML.Plots;

/// <summary>The font that comes with the package, so that pictures have their text on a machine with no fonts.</summary>
internal sealed class Lettering : IFontResolver
{
    private const string OwnName = "DejaVu Sans, from ACoder.ML";

    private static readonly SKTypeface Own = Load();

    /// <summary>The package's font, unless it lacks some of the letters and the machine has one that lacks fewer.</summary>
    public static string FontFor(IEnumerable<string> texts)
    {
        int[] letters = [.. texts.SelectMany(text => text.EnumerateRunes()).Select(letter => letter.Value).Distinct()];
        SKTypeface best = letters.Where(letter => !Has(Own, letter)).Select(letter => SKFontManager.Default.MatchCharacter(letter))
            .OfType<SKTypeface>().Prepend(Own).MaxBy(font => letters.Count(letter => Has(font, letter)))!;
        return best == Own ? OwnName : best.FamilyName;
    }

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) =>
        fontName == OwnName ? Own : null;

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => fontName == OwnName ? Own : null;

    private static bool Has(SKTypeface face, int letter)
    {
        using var font = new SKFont(face);
        return font.ContainsGlyph(letter);
    }

    private static SKTypeface Load()
    {
        Fonts.FontResolvers.Insert(0, new Lettering());
        using Stream file = typeof(Lettering).Assembly.GetManifestResourceStream("DejaVuSans.ttf")!;
        return SKTypeface.FromData(SKData.Create(file));
    }
}
