using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace ACoder.ML.Benchmarks.Peers;

/// <summary>
/// A Python or R script that stays running with a data set loaded. It answers each request with its time, and leaves
/// the parameters in a file. One that outlasts its cap is killed, and started again for the next request.
/// </summary>
internal sealed class ScriptHost(string program, string script) : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("acoder-peer");
    private Process? _process;
    private IPeerData? _data;

    private string DataFile => Path.Combine(_folder.FullName, "data");

    private string AnswerFile => Path.Combine(_folder.FullName, "answer");

    /// <summary>Debian's Python comes first, because that is the one its scikit-learn is installed for.</summary>
    public static ScriptHost? ForScikitLearn(string script = "sklearn_peer.py") =>
        Find(script, ["-c", "import sklearn"], "/usr/bin/python3", "python3");

    public static ScriptHost? ForLiblinear() => Find("liblinear_peer.py", ["-c", "import liblinearutil"], "/usr/bin/python3", "python3");

    public static ScriptHost? ForGlmnet(string script = "glmnet_peer.R") => Find(script, ["-e", "library(glmnet)"], "Rscript");

    public Fit? Ask(IPeerData data, string request, double cap)
    {
        if (data != _data)
        {
            Stop();
            (_data = data).Save(DataFile);
        }

        if (_process is null)
        {
            string[] arguments = [Path.Combine(AppContext.BaseDirectory, "Peers", script), DataFile, AnswerFile];
            _process =
                Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
            _ = _process.StandardOutput.ReadLine() ?? throw new InvalidOperationException($"{script} failed to load the data.");
        }

        _process.StandardInput.WriteLine(request);
        Task<string?> answer = _process.StandardOutput.ReadLineAsync();
        if (answer.Wait(TimeSpan.FromSeconds(cap)))
        {
            double seconds = double.Parse(answer.Result ?? throw new InvalidOperationException($"{script} failed on '{request}'."));
            return new Fit(seconds, MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(AnswerFile)).ToArray());
        }

        Stop();
        return null;
    }

    public void Dispose()
    {
        Stop();
        _folder.Delete(recursive: true);
    }

    private static ScriptHost? Find(string script, string[] probe, params string[] programs)
    {
        foreach (string program in programs)
        {
            try
            {
                using Process process = Process.Start(new ProcessStartInfo(program, probe) { RedirectStandardError = true })!;
                process.StandardError.ReadToEnd();
                process.WaitForExit();
                if (process.ExitCode == 0)
                    return new ScriptHost(program, script);
            }
            catch (Win32Exception)
            {
                // Not installed: try the next.
            }
        }

        Console.Error.WriteLine($"Skipping {script}: its interpreter or library is not installed. See docs/performance.md.");
        return null;
    }

    private void Stop()
    {
        _process?.Kill(entireProcessTree: true);
        _process?.Dispose();
        _process = null;
    }
}
