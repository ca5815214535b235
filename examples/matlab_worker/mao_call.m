function answer = mao_call(url, body, patience)
%MAO_CALL One call of mao's HTTP API: a POST of the struct BODY, or a GET without one.
%   While the server is away, the call is repeated for PATIENCE seconds, by default 300.
%   The environment variables MAO_TOKEN, MAO_TLS_CA, MAO_TLS_CERT and MAO_TLS_KEY are used if set.

if nargin < 3
    patience = 300;
end
sent = tempname();
received = tempname();
cleanup = onCleanup(@() remove({sent, received}));

command = ['curl -q --silent --show-error --globoff --connect-timeout 10 --max-time 600' ...
    ' --write-out " status=%{http_code}" --output ' quoted(received) ' --url ' quoted(url)];
if nargin > 1
    file = fopen(sent, 'w');
    fwrite(file, unicode2native(jsonencode(body), 'UTF-8'));
    fclose(file);
    command = [command ' --data-binary ' quoted(['@' sent])];
end
if ~isempty(regexp(url, '^https?://(localhost|127\.0\.0\.1)[:/]', 'once'))
    command = [command ' --noproxy "*"'];
end
command = [with_credentials(command) ' 2>&1'];

started = tic();
warned = false;
while true
    [code, output] = system(command);
    status = str2double(regexp(output, '(?<=status=)\d+', 'match', 'once'));
    % These are curl's codes for a connection that was refused, broken or too slow.
    away = ismember(code, [7 18 28 35 52 55 56]) || ismember(status, [502 503 504]);
    if ~away || toc(started) >= patience
        break
    end
    if ~warned
        fprintf(2, 'The server is away, trying for %g s: %s\n', patience, strtrim(output));
        warned = true;
    end
    pause(min(0.1 + toc(started) / 4, 2));
end
if code ~= 0
    error('mao:UNAVAILABLE', 'No answer from %s: %s', url, strtrim(output));
end

file = fopen(received, 'r');
text = native2unicode(fread(file, Inf, '*uint8')', 'UTF-8');
fclose(file);
if ~strncmp(text, '{', 1)
    error('mao:UNAVAILABLE', '%s answered with status %d, and not as mao does', url, status);
end
answer = jsondecode(text);
if status ~= 200
    error(['mao:' answer.error.code], '%s', answer.error.message);
end
end

function command = with_credentials(command)
flags = {'MAO_TLS_CA', '--cacert'; 'MAO_TLS_CERT', '--cert'; 'MAO_TLS_KEY', '--key'};
for row = 1:size(flags, 1)
    if ~isempty(getenv(flags{row, 1}))
        command = [command ' ' flags{row, 2} ' ' quoted(getenv(flags{row, 1}))];
    end
end
% Through a pipe, the token shows neither in the list of processes nor in a file.
if ~isempty(getenv('MAO_TOKEN')) && ispc()
    command = ['echo Authorization: Bearer %MAO_TOKEN%| ' command ' --header @-'];
elseif ~isempty(getenv('MAO_TOKEN'))
    command = ['printf "Authorization: Bearer %s" "$MAO_TOKEN" | ' command ' --header @-'];
end
end

function text = quoted(text)
if ispc()
    text = ['"' strrep(text, '"', '%22') '"'];
else
    text = ['''' strrep(text, '''', '''\''''') ''''];
end
end

function remove(files)
for index = 1:numel(files)
    if exist(files{index}, 'file')
        delete(files{index});
    end
end
end
